"""Help: the pages under docs/."""

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import (
    QImage,
    QTextBlock,
    QTextCursor,
    QTextDocument,
    QTextLength,
    QTextTable,
)
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from depotwise.resources import ROOT

PAGES = ROOT.parent / "docs"
PICTURE = "\ufffc"  # What stands for one in a text.


def show_text(parent: QWidget, title: str, *above: QWidget) -> QTextBrowser:
    dialog, browser = QDialog(parent), QTextBrowser(openLinks=False)
    dialog.setWindowTitle(title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.resize(QSize(820, 640).boundedTo(parent.size() * 0.9))
    browser.setAccessibleName(title)
    browser.document().setDocumentMargin(14)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
    buttons.rejected.connect(dialog.reject)
    layout = QVBoxLayout(dialog)
    for widget in (*above, browser, buttons):
        layout.addWidget(widget)
    browser.setFocus()  # So that the keys scroll the text.
    dialog.show()
    return browser


def show_manual(parent: QWidget) -> None:
    pages = QComboBox()
    pages.setAccessibleName("Page of the manual")
    for page in sorted(
        PAGES.glob("*.md"),
        key=lambda page: (page.stem != "tutorial", page.stem != "window", page.stem),
    ):
        pages.addItem(page.read_text(encoding="utf-8").partition("\n")[0].lstrip("# "), page.name)
    browser = show_text(parent, "Depotwise manual", pages)
    browser.setSearchPaths([str(PAGES)])

    def turn() -> None:
        show_markdown(browser, (PAGES / pages.currentData()).read_text(encoding="utf-8"))

    def follow(link: QUrl) -> None:
        if (index := pages.findData(link.path())) >= 0:
            pages.setCurrentIndex(index)

    pages.currentIndexChanged.connect(turn)
    browser.anchorClicked.connect(follow)
    turn()


def show_markdown(browser: QTextBrowser, text: str) -> None:
    browser.setMarkdown(text)
    for frame in browser.document().rootFrame().childFrames():
        if isinstance(frame, QTextTable):
            form = frame.format()
            form.setCellPadding(4)
            form.setTopMargin(8)
            form.setBottomMargin(8)
            frame.setFormat(form)
    block = browser.document().begin()
    while block.isValid():
        if (form_of_block := block.blockFormat()).headingLevel():
            form_of_block.setTopMargin(14)
            form_of_block.setBottomMargin(6)
            QTextCursor(block).setBlockFormat(form_of_block)
        if block.text() == PICTURE:
            _fit_picture(block, browser)
        block = block.next()


def _fit_picture(block: QTextBlock, browser: QTextBrowser) -> None:
    """Scaled here, as the browser would only drop pixels, which spoils the text in a screenshot."""
    cursor = QTextCursor(block)
    cursor.movePosition(QTextCursor.MoveOperation.EndOfBlock, QTextCursor.MoveMode.KeepAnchor)
    form = cursor.charFormat().toImageFormat()
    document, ratio = browser.document(), browser.devicePixelRatioF()
    width = (
        browser.width()
        - browser.verticalScrollBar().sizeHint().width()
        - 2 * document.documentMargin()
        - 8
    )
    if (picture := QImage(str(PAGES / form.name()))).width() > width * ratio:
        picture = picture.scaledToWidth(
            int(width * ratio), Qt.TransformationMode.SmoothTransformation
        )
        picture.setDevicePixelRatio(ratio)
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(form.name()), picture)
    form.setMaximumWidth(QTextLength(QTextLength.Type.PercentageLength, 100))
    cursor.setCharFormat(form)
