"""Every page, in the order of the navigation. The first is the one that opens."""

from callbacks import compare, data

PAGES = (
    data.PAGE,
    compare.PAGE,
)
