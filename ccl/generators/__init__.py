"""What is simulated: amounts, years, temperature, scenarios and outlooks."""
