"""`qhl plan` warns of all that `qhl run` would, before any hour is spent."""

from support import flags


def test_plan_gives_the_warnings_of_run(qhl):
    keys = flags(nphi=4, t_max=4, correlation_length=50, time_grid="log", time_points=99)
    words = [*keys, "--realizations=1", "-mfn_tol", "1e-6"]
    warnings = qhl("plan", *words).stderr
    assert all(topic in warnings for topic in ("no mode", "lost in rounding", "-mfn_tol overrides"))
    assert warnings == qhl("run", *words).stderr
