"""The parts of numerical integration: what is known of an integrand, and the cubature rules."""
