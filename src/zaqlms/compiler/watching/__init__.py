"""Find all that an update can read or change, save it, and notice when it has changed.

Start with `reach`, which follows names with `bytecode` and `packages`. `snapshot` saves what was
found, with `containers`, and `assumptions` tells whether a trace still holds at the next call.
"""
