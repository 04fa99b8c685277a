"""Source apportionment by positive matrix factorisation (PMF). Of this package, only `apportion` is public."""

from soilgrid.models.apportion.factor_count import count_factors as count_factors
from soilgrid.models.apportion.fit import Factors as Factors
from soilgrid.models.apportion.fit import apportion as apportion
from soilgrid.models.apportion.fit import check_size as check_size
from soilgrid.models.apportion.resampling import bootstrap as bootstrap
from soilgrid.models.apportion.resampling import intervals as intervals
from soilgrid.models.apportion.rotation import displace as displace
from soilgrid.models.apportion.uncertainty import uncertainties as uncertainties
