"""The chains that a config gets when it lists no `stages`. They are released, and never change."""

CORE_PATH = ("level", "awb", "ccm", "gamma")
BAYER_STAGES = ("black_level", "demosaic")
BAYER_CHAIN = (*BAYER_STAGES, *CORE_PATH)
HDR_CHAIN = ("tone", "gamma")
