import pytest
import torch

from radiomap_reconstructor.networks.architectures import NETWORKS
from radiomap_reconstructor.networks.torch_network import TorchNetwork
from radiomap_reconstructor.training.optimiser import Muon, Optimiser


@pytest.mark.parametrize("shape", [(8, 6, 3, 3), (24, 8, 1, 1)])
def test_muon_moves_a_kernel_as_torchs_own_moves_a_matrix(shape):
    torch.manual_seed(0)
    start = torch.randn(shape)
    kernel = torch.nn.Parameter(start.clone(memory_format=torch.channels_last))
    matrix = torch.nn.Parameter(start.flatten(1).clone())
    ours, theirs = Muon([kernel]), torch.optim.Muon([matrix], 0.1, weight_decay=0.05, adjust_lr_fn="match_rms_adamw")
    for _ in range(6):
        kernel.grad = torch.randn(shape)
        matrix.grad = kernel.grad.flatten(1).clone()
        ours.descend(0.1)
        theirs.step()
    assert (kernel.flatten(1) - matrix).norm() < 0.02 * (matrix - start.flatten(1)).norm()


@pytest.mark.parametrize("name", NETWORKS["flow"])
def test_muon_has_most_of_a_networks_weights_whatever_its_name(name):
    networks = torch.nn.ModuleDict({name: TorchNetwork(*NETWORKS["flow"][name])})
    muon, adam = (sum(p.numel() for p in part.param_groups[0]["params"]) for part in Optimiser(networks).parts)
    assert muon > 10 * adam > 0
