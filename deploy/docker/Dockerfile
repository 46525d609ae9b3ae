# From the root of the checkout: docker build --file deploy/docker/Dockerfile --tag aotflow:local .
FROM python:3.11-slim

COPY pyproject.toml requirements-dev.txt README.md LICENSE /src/
COPY aotflow /src/aotflow
RUN pip install --no-cache-dir --constraint /src/requirements-dev.txt "/src[s3,http,grib,earthdata]"

# Dask's default hands every freed array back to the kernel, to be faulted in again.
ENV MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_MMAP_THRESHOLD_=33554432 MALLOC_ARENA_MAX=1
# Dask's profiler can deadlock Python 3.11.
ENV DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False
# Compiled kernels are cached under HOME, which any user id must be able to write to.
ENV HOME=/tmp USER=aotflow
USER 1000:1000
WORKDIR /tmp
CMD ["aotflow", "--help"]
