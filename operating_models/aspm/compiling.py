"""How the model is compiled."""

from collections.abc import Callable
from typing import Any

from operating_models.aspm import jax

# The model is hundreds of small operations, so optimising each hard takes far longer than a fit.
_QUICK: dict[str, Any] = {
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_backend_optimization_level": 1,
    "xla_llvm_disable_expensive_passes": True,
    "xla_cpu_parallel_codegen_split_count": 1,
}


def compile_for(function: Callable[..., Any], *arguments: Any) -> Any:
    """``function`` compiled for arguments of these shapes."""
    lowered = jax.jit(function).lower(*arguments)
    options = dict(_QUICK)
    while True:
        try:
            return lowered.compile(options)
        except jax.errors.JaxRuntimeError as error:
            known = {name: value for name, value in options.items() if name not in str(error)}
            if known == options:
                raise
            options = known  # the options come and go between versions of JAX
