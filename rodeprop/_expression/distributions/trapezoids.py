"""The trapezoid and the curvilinear trapezoid (JCGM 101, 6.4.3 and 6.4.4)."""
