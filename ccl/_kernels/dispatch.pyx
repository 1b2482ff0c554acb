"""The SIMD loops of simd/, and the choice of their tier."""

simd = ccl_baseline_tier()


def available_tiers():
    """Name the SIMD tiers that this machine can run, fastest last."""
    return ("baseline", "avx2") if ccl_avx2_tier() else ("baseline",)


def active_tier():
    """Name the SIMD tier in use."""
    return simd.name.decode()


def use_tier(name):
    """Switch to a SIMD tier."""
    global simd
    if name not in available_tiers():
        raise ValueError(
            f"CCL_SIMD is {name!r}, but this machine runs only {' or '.join(available_tiers())}"
        )
    simd = ccl_avx2_tier() if name == "avx2" else ccl_baseline_tier()
