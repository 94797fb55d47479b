"""The results folder that holds a project, and keeping its files up to date."""
