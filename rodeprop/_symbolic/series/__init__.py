"""The moment series: a formula's Taylor polynomial, averaged over its inputs term by term."""
