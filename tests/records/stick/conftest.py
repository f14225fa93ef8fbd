from tests.device.stick.conftest import (  # noqa: F401
    _own_system_folders,
    _without_doctor,
    device,
    stick,
)
