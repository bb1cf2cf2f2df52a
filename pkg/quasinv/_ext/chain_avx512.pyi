from .chain_baseline import address as address
from .chain_baseline import track as track
