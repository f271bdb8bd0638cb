from building.requirements import requirements

PYPROJECT = {
    "build-system": {"requires": ["back-end>=0.11"]},
    "project": {
        "name": "self",
        "dependencies": ["av >= 18.1, <20", "free", "old; python_version >= '3.12'"],
        "optional-dependencies": {
            "plots": ["self[more]", "plot[svg]<4,>=3.8.4; os_name == 'posix'", "near~=1.2"],
            "more": ["other"],
        },
    },
}


def test_every_lower_bound_becomes_a_pin():
    pins = ["av==18.1", "back-end==0.11", "plot==3.8.4; os_name == 'posix'", "near==1.2"]
    assert requirements(PYPROJECT, "lowest") == pins


def test_the_projects_own_extras_are_expanded():
    assert requirements(PYPROJECT, "plots") == ["other", "plot[svg]<4,>=3.8.4; os_name == 'posix'", "near~=1.2"]
