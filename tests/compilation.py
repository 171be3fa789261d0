"""The two ways in which the tests have XLA compile."""

import jax

# Compilation is most of the suite's time. These options cut it to a third, and slow the code tenfold.
QUICK_TO_COMPILE = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}
AS_USERS_RUN_IT = {"xla_backend_optimization_level": 3, "xla_cpu_use_fusion_emitters": True}
if not jax.__version__.startswith("0.10."):  # An unknown flag would abort the process.
    del QUICK_TO_COMPILE["xla_cpu_use_fusion_emitters"], AS_USERS_RUN_IT["xla_cpu_use_fusion_emitters"]
