"""Chains, trees and sums: one variable is integrated out at a time."""
