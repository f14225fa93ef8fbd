"""Stored exams, their export, and the referral page."""
