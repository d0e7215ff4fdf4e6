"""What people read: tables, plots, reports in HTML and LaTeX, and the export to Dynare."""
