"""Black level."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth import Array

from bitisp.stage import Setting
from bitisp.stages.black_level import BlackLevel
from bitisp_rtl.arithmetic import subtract
from bitisp_rtl.blocks.mosaic import bayer_site
from bitisp_rtl.pipe import Net, Pipe
from bitisp_rtl.stage import Beat, StageRtl


class BlackLevelRtl(StageRtl[BlackLevel]):
    slot = 1
    built_in_if_set = ("frac_bits",)

    def transform(self, p: Pipe, beat: Beat) -> Beat:
        site = bayer_site(p, beat.valid, beat.flags, self.setting(self.model.phase))
        above_black = subtract(p, beat.channels[0], self._for_site(p, site, self.model.levels))
        gain = self._for_site(p, p.delay(site), self.model.gains)
        return replace(beat, channels=[self.weigh_output(p, [above_black], [gain])])

    def _for_site(self, p: Pipe, site: Net, settings: Sequence[Setting]) -> Net:
        choices = Array(self.setting(setting).value for setting in settings)
        return p.reg("chosen", lambda s: choices[s], site, frac=settings[0].fmt.frac_bits)
