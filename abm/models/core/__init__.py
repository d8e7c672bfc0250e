"""This holds what every model is made of, and finds, loads and saves one. It knows no species."""
