"""A scene fitted to a measured covariance, so that no design cancels its own source.

This is interference-plus-noise covariance reconstruction with self-calibration, by maximum
likelihood. Both are known ideas; nothing here is claimed as new.
"""
