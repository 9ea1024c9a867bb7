"""The surveyor's job: what was measured, and the coordinates that come of it."""
