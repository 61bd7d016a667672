"""The keys under [aspic]: which of ASPIC's optional files a run also writes."""

from aspyc.control.keys import Settings, flag, key
from aspyc.core.frozen import frozen


@frozen
class AspicSettings(Settings):
    prn: bool = key(flag, False)
    rdat: bool = key(flag, False)
    summary: bool = key(flag, False)
