"""What is simulated: amounts, years and outlooks, and how a record is prepared for them."""
