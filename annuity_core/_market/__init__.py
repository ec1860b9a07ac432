"""Demand in the pooled annuity market."""
