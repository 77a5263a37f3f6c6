"""Streams, models, the sampler, measures and results. Private: use `nested_risk`."""
