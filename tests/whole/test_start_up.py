import subprocess
import sys


def test_a_program_that_solves_nothing_loads_no_scipy(tmp_path):
    (tmp_path / "m.gms").write_text("Set i / 1*99 /; Parameter p(i); File f; put f; loop(i, p(i) = 1; put i.tl /);")
    script = "import sys, runmodel; runmodel.run('m.gms'); assert 'scipy' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_the_command_leaves_out_what_a_solve_does_not_need_until_it_is_asked_for(tmp_path):
    (tmp_path / "m.gms").write_text(
        "Variables x, z; Equation e; e.. z =e= exp(x) - 2*x; Model m / e /; solve m using nlp min z;"
    )
    script = """if True:
        import sys
        from runmodel.__main__ import main
        sys.argv[1:] = ["m.gms"]
        assert main() == 0
        assert not {"unittest", "numpy.f2py.rules", "scipy.optimize", "highspy"} & set(sys.modules)
        import numpy, pounce
        numpy.testing.assert_allclose(pounce.minimize(lambda x: (x[0] - 3) ** 2, [0.0]).x, [3], rtol=1e-5)
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
