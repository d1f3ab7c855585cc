"""The names that any release exported or offered to stored kernels still import."""

from importlib import import_module

import pytest

PROMISED = {
    "hsgen": (
        "Chain Ensemble Estimate HsgenError InputError Measurement ProofError Reweighting RunResult "
        "ScanResult cache_contents clear_cache derive estimate explore export load measure "
        "read_configuration report resume resume_scan reweight run scan verify"
    ),
    "hsgen.runtime.ops": (
        "Matrix Number as_complex coin combine conj copy_where dag gaussian hermitian_gaussian inverse_root "
        "is_less jitable log_uniform minor_sum multiply multiply_flagged multiply_for_minors real "
        "reunitarise reversible_pass scalar_gaussian scale_flagged subgroup_pass trace trace_product"
    ),
    "hsgen.runtime.standalone": "apply_kernel",
    "hsgen.api.kernels": "with_tuned_values",
    "hsgen.errors": "HsgenError InputError ProofError",
}


def missing(module, names):
    return [name for name in names.split() if not hasattr(import_module(module), name)]


@pytest.mark.parametrize("module", PROMISED)
def test_a_promised_name_imports(module):
    assert missing(module, PROMISED[module]) == []
