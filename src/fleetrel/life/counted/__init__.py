"""Groups whose failures were counted without their ages: a constant rate, and how the counts scatter."""
