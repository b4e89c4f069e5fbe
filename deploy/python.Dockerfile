# What a Python operator runs on, unless BASE_IMAGE names another image.
FROM python:3.12-slim
RUN pip install --no-cache-dir numpy scipy
