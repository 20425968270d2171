release: rankfill migrate
web: rankfill serve --host 0.0.0.0
clock: rankfill retrain --at 03:00
