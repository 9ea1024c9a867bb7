"""Every page, in the order of the navigation. The first is the one that opens."""

from callbacks import compare, data, export, schemes, site, studies, template

PAGES = (
    data.PAGE,
    compare.PAGE,
    template.PAGE,
    schemes.PAGE,
    studies.PAGE,
    site.PAGE,
    export.PAGE,
)
