"""From written or numeric dates to days, a frequency and year fractions."""
