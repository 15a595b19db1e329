"""The fault campaign: seeded scenarios, the invariants that judge them, and their shrunk failures."""
