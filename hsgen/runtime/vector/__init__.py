"""The operations of `hsgen.runtime.ops` as LLVM code on eight sites at once."""
