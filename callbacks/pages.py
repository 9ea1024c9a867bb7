"""Every page, in the order of the navigation. The first is the one that opens."""

from callbacks import compare, data, events, export, learn, sandbox, schemes, site, studies, template

PAGES = (
    data.PAGE,
    compare.PAGE,
    template.PAGE,
    schemes.PAGE,
    studies.PAGE,
    site.PAGE,
    events.PAGE,
    learn.PAGE,
    sandbox.PAGE,
    export.PAGE,
)
