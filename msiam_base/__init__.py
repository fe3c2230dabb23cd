"""What every package builds on: errors, budgets, numbers and text. It knows nothing of memories, nets or terms."""
