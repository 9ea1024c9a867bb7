"""Float solutions, and the search for integers and its validation, at rest and moving."""
