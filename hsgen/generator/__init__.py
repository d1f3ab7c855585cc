"""From an action to proved source code, with exact algebra alone.

1. Expand: `theory` writes the action as terms, in the words of `algebra` and the characters of `groups`.
2. Search: `search` finds schemes by its rules, and tunes them.
3. Prove: `scheme` holds a scheme and every proof. It knows nothing of the search.
4. Emit: `codegen` prints a proved scheme as a kernel, which `hsgen.runtime` compiles and runs.
"""
