"""Results for people: budgets, comparisons, plots and widgets."""
