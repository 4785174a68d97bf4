"""The choice of one product for the map. It shows only where there are several."""

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QComboBox, QSizePolicy

from depotwise.gui.map.view import MapView
from depotwise.gui.state.document import Document
from depotwise.gui.widgets.basics import tooltip


class ProductFilter(QComboBox):
    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__()
        self.document = document
        self.map = view
        self._items: list[tuple[str, str | None]] = []
        self.setAccessibleName("Product on the map")
        self.setToolTip(tooltip("Show the customers and flows of one product, or of all."))
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.currentIndexChanged.connect(self._report)
        view.rebuilt.connect(self._refresh)
        self.hide()

    def _refresh(self) -> None:
        scene = self.map.scene
        products = scene.scenario.products
        rows = range(len(products) if len(scene.scenario.table("orders")) else 0)
        items: list[tuple[str, str | None]] = [
            ("All products" if scene.returns is None else "All types", None)
        ]
        items += [(products.label(row), products.ids[row]) for row in rows]
        with QSignalBlocker(self):
            if items != self._items:
                self._items = items
                self.clear()
                self.addItems([text for text, _ in items])
            self.setCurrentIndex([product for _, product in items].index(scene.focus.product))
        self.setVisible(len(rows) > 1 or scene.focus.product is not None)

    def _report(self, place: int) -> None:
        self.document.set_focus(self.document.focus._replace(product=self._items[place][1]))
