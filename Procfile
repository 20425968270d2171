release: python -m service.cli migrate
web: python -m service.cli serve --host ::
clock: python -m service.cli retrain --at 03:00
