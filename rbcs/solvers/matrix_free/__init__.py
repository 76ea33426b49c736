"""The paper's loop, run on products with A alone. Chapter 16 derives it."""
