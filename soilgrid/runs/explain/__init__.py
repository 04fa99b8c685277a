"""Why a cell, a parcel or a site has its result."""
