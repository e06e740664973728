import pytest

from certlb.solver.arrays import devices


@pytest.fixture
def device(monkeypatch):
    """A GPU, or else PyTorch's CPU device under the name cuda, made as strict as a GPU about where arrays are."""
    torch = pytest.importorskip("torch")
    pytest.importorskip("array_api_compat")
    if torch.cuda.is_available():
        yield devices.find("cuda")
        return

    def refuse(*_, **__):
        raise TypeError("a tensor met an array of the host's")

    stand_in = devices.Device("cpu", "PyTorch's CPU device")
    monkeypatch.setattr(devices, "find", lambda name: devices.HOST if name == "cpu" else stand_in)
    monkeypatch.setattr(torch.Tensor, "__array__", refuse)
    monkeypatch.setattr(torch.Tensor, "cpu", torch.Tensor.clone)
    torch.set_num_threads(1)
    with torch.device("meta"):  # where a tensor lands that is made without a device
        yield stand_in
