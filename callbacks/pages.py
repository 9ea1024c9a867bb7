"""Every page, in the order of the navigation. The first is the one that opens."""

from callbacks import (
    compare,
    data,
    events,
    export,
    learn,
    long,
    network,
    sandbox,
    schemes,
    site,
    site_model,
    studies,
    template,
)

PAGES = tuple(
    module.PAGE
    for module in (
        data,
        compare,
        template,
        schemes,
        studies,
        site,
        events,
        site_model,
        long,
        network,
        learn,
        sandbox,
        export,
    )
)
