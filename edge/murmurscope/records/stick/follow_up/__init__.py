"""What people add to a stick (the register, steps and findings), and the worklist made of it."""
