from sourceplan.data.types.case import Case
from sourceplan.model.rules import problem_of
from support.cases import supplier


def test_the_limits_of_many_components_take_one_pass_over_the_rows(monkeypatch):
    def passes(components):
        rows = [supplier(f"Part {n}", "Sole", 100, 1) for n in range(components)]
        case, asked = Case(demand=10, product_penalty=100, suppliers=rows), []
        with monkeypatch.context() as patch:
            patch.setattr(Case, "rows", property(lambda _, rows=case.rows: asked.append(1) or rows))
            problem_of(case)
        return len(asked)

    assert passes(40) == passes(4)
