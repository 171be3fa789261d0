"""The two ways in which the tests have XLA compile, and which programs get the slower one."""

import jax

from greyjax._engine import stage
from greyjax._engine.distribution import draws
from greyjax._engine.runtime import programs
from greyjax._engine.tuners.gradient import Polish
from greyjax._forecasters.autogrey.mixture import mix_one

# Compilation is most of the suite's time. The first values cut it to a third, and slow the code tenfold.
_OPTIONS = {
    "xla_backend_optimization_level": (0, 3),
    "xla_llvm_disable_expensive_passes": (True, False),
    "xla_cpu_parallel_codegen_split_count": (1, 32),
}
if jax.__version__.startswith("0.10."):  # An unknown flag would abort the process.
    _OPTIONS["xla_cpu_use_fusion_emitters"] = False, True

QUICK_TO_COMPILE = {name: quick for name, (quick, _) in _OPTIONS.items()}
AS_USERS_RUN_IT = {name: usual for name, (_, usual) in _OPTIONS.items()}


class OptimisingLongRuns(programs._ProgramBuilder):
    """Unoptimised, AutoGrey and simulated paths take longer to run than to compile, and so may a search."""

    searches = False

    def __init__(self, signature, leaves):
        super().__init__(signature, leaves)
        call = jax.tree.unflatten(signature.structure, leaves)
        explores = call.function is stage.advance and not isinstance(call.leading[1].method, Polish)
        if call.function in (mix_one, draws._draw_one) or (explores and self.searches):
            self.options = self.options | AS_USERS_RUN_IT

    @classmethod
    def install(cls):
        programs._ProgramBuilder = cls
